package cluster

import (
	"errors"
	"fmt"
	"strings"

	"github.com/sirupsen/logrus"
)

// logger passes the SDK's messages on, without the API key, which a server may
// quote. They are demoted: the SDK calls each failed attempt an error.
type logger struct {
	to     *logrus.Logger
	secret string
}

func (l logger) Debug(message string, pairs ...any) { l.write(logrus.DebugLevel, message, pairs...) }
func (l logger) Info(message string, pairs ...any)  { l.write(logrus.DebugLevel, message, pairs...) }
func (l logger) Warn(message string, pairs ...any)  { l.write(logrus.WarnLevel, message, pairs...) }
func (l logger) Error(message string, pairs ...any) { l.write(logrus.WarnLevel, message, pairs...) }

func (l logger) write(level logrus.Level, message string, pairs ...any) {
	if !l.to.IsLevelEnabled(level) {
		return
	}
	fields := logrus.Fields{}
	for i := 1; i < len(pairs); i += 2 {
		fields[fmt.Sprint(pairs[i-1])] = l.hide(fmt.Sprint(pairs[i]))
	}
	l.to.WithFields(fields).Log(level, l.hide(message))
}

func (l logger) hide(text string) string {
	if l.secret == "" {
		return text
	}
	return strings.ReplaceAll(text, l.secret, "[API key]")
}

func (l logger) redact(err error) error {
	if err == nil || l.hide(err.Error()) == err.Error() {
		return err
	}
	return errors.New(l.hide(err.Error()))
}
