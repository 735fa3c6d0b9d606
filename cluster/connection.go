package cluster

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/spf13/pflag"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"google.golang.org/grpc/codes"
)

const (
	apiKeyVariable = "TEMPORAL_API_KEY"
	dialTimeout    = 20 * time.Second
)

var (
	hostPattern  = regexp.MustCompile(`^[\w.:%-]+$`)
	queuePattern = regexp.MustCompile(`^[\w.-]{1,64}$`)
	tokenPattern = regexp.MustCompile(`^[!-~]+$`)
)

// connection is the flags that say how to reach a server.
type connection struct {
	address, namespace, queue             string
	useTLS                                bool
	caFile, certFile, keyFile, serverName string
	apiKeyFile                            string

	apiKey string
	tls    *tls.Config // set by check; nil for plain text
}

func (c *connection) declare(flags *pflag.FlagSet) {
	flags.StringVar(&c.address, "temporal", "", "`ADDRESS` of a Temporal server, as HOST:PORT")
	flags.StringVar(&c.namespace, "namespace", "default", "`NAME` of the Temporal namespace")
	flags.StringVar(&c.queue, "queue", "default", "`NAME` of the pool of workers")
	flags.BoolVar(&c.useTLS, "tls", false, "connect with TLS; the other TLS flags and an API key imply it")
	flags.StringVar(&c.caFile, "tls-ca", "", "PEM `FILE` of the authorities to trust (default the system's)")
	flags.StringVar(&c.certFile, "tls-cert", "", "PEM `FILE` of the client's certificate")
	flags.StringVar(&c.keyFile, "tls-key", "", "PEM `FILE` of the client's private key")
	flags.StringVar(&c.serverName, "tls-server-name", "", "`NAME` in the server's certificate (default its host)")
	flags.StringVar(&c.apiKeyFile, "api-key-file", "", "`FILE` that holds an API key (default $"+apiKeyVariable+")")
}

// check reads the files that the flags name. Its errors quote no value that
// could be a secret given in the wrong place.
func (c *connection) check() error {
	host, port, err := net.SplitHostPort(c.address)
	if n, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || n == 0 || !hostPattern.MatchString(host) {
		return errors.New("--temporal needs the server's HOST:PORT, such as 127.0.0.1:7233")
	}
	if c.namespace == "" {
		return errors.New("--namespace is empty; give a name, or leave the flag out")
	}
	if !queuePattern.MatchString(c.queue) {
		return fmt.Errorf("--queue %q: use up to 64 letters, digits, dots, dashes and underscores", c.queue)
	}
	if c.apiKeyFile != "" {
		key, err := readSecret("api-key-file", c.apiKeyFile)
		if err != nil {
			return err
		}
		c.apiKey = string(key)
	}
	if c.apiKeyFile != "" || c.apiKey != "" {
		if c.apiKey = strings.TrimSpace(c.apiKey); !tokenPattern.MatchString(c.apiKey) {
			return fmt.Errorf("the API key in --api-key-file or $%s must be one word of ASCII", apiKeyVariable)
		}
	}
	if c.useTLS || c.caFile+c.certFile+c.keyFile+c.serverName+c.apiKey != "" {
		c.tls, err = c.tlsConfig()
	}
	return err
}

func (c *connection) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: c.serverName}
	if c.caFile != "" {
		pem, err := readSecret("tls-ca", c.caFile)
		if err != nil {
			return nil, err
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--tls-ca %q holds no PEM certificate", c.caFile)
		}
	}
	if (c.certFile == "") != (c.keyFile == "") {
		return nil, errors.New("--tls-cert and --tls-key go together; give both or neither")
	}
	if c.certFile == "" {
		return config, nil
	}
	cert, certErr := readSecret("tls-cert", c.certFile)
	key, keyErr := readSecret("tls-key", c.keyFile)
	if err := errors.Join(certErr, keyErr); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	config.Certificates = []tls.Certificate{pair}
	return config, nil
}

// readSecret leaves the path out of its error, since it may be the secret itself.
func readSecret(flag, path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
		return nil, fmt.Errorf("--%s must name a file: %w", flag, pathErr.Err)
	}
	return data, err
}

// server is an open connection.
type server struct {
	client.Client
	namespace, queue string
	identity         string // of this process, as the server lists it among a queue's pollers
	log              logger
}

// dial fails, and does not wait, if the server or the namespace is not there.
func (c *connection) dial(ctx context.Context, log *logrus.Logger) (*server, error) {
	host, _ := os.Hostname()
	s := &server{namespace: c.namespace, queue: c.queue, identity: fmt.Sprint(os.Getpid(), "@", host), log: logger{log, c.apiKey}}
	options := client.Options{
		HostPort: c.address, Namespace: c.namespace, Logger: s.log, Identity: s.identity,
		ConnectionOptions:       client.ConnectionOptions{TLS: c.tls, GetSystemInfoTimeout: dialTimeout},
		WorkerHeartbeatInterval: -1, DisableWorkerEnvironmentInfo: true,
	}
	if c.apiKey != "" {
		options.Credentials = client.NewAPIKeyStaticCredentials(c.apiKey)
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	var err error
	if s.Client, err = client.DialContext(ctx, options); err == nil {
		if _, err = s.WorkflowService().DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: c.namespace}); err != nil {
			s.Close()
		}
	}
	if err != nil {
		return nil, s.log.redact(fmt.Errorf("connecting to Temporal at %s: %w", c.address, err))
	}
	return s, nil
}

// persist repeats a call, which must be safe to repeat, while the server is
// away or busy.
func (s *server) persist(ctx context.Context, call func() error) error {
	for pause := 100 * time.Millisecond; ; pause = min(2*pause, 5*time.Second) {
		err := call()
		if err == nil || !transient(err) {
			return err
		}
		s.log.Debug("repeating a call", "error", err)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

func transient(err error) bool {
	if errors.Is(err, context.DeadlineExceeded) {
		return true
	}
	switch serviceerror.ToStatus(err).Code() {
	case codes.Unavailable, codes.DeadlineExceeded, codes.ResourceExhausted, codes.Aborted, codes.Canceled:
		return true
	}
	return false
}

func notFound(err error) bool { return errors.As(err, new(*serviceerror.NotFound)) }
