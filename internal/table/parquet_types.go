package table

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// conversion puts a value that is not null in an empty cell. Integers and
// decimals become text, which keeps all their digits.
type conversion func(c *cell, v *parquet.Value)

// converter returns the conversion for a type, or nil if there is none. The file's
// logical type comes first, as parquet-go drops some, such as half precision.
func converter(t parquet.Type, logical format.LogicalTypeValue) (convert conversion, numeric bool) {
	if l := t.LogicalType(); logical == nil && l != nil {
		logical = l.Value
	}
	switch l := logical.(type) {
	case *format.NullType:
		return func(*cell, *parquet.Value) {}, false
	case *format.IntType:
		if !l.IsSigned {
			return convertUnsigned, true
		}
	case *format.DecimalType:
		return func(c *cell, v *parquet.Value) {
			c.text = appendUnscaled(c.text, v)
			if l.Scale != 0 {
				c.text = strconv.AppendInt(append(c.text, 'e'), -int64(l.Scale), 10)
			}
		}, true
	case *format.Float16Type:
		return convertHalf, true
	case *format.UUIDType:
		return func(c *cell, v *parquet.Value) { c.text = hex.AppendEncode(c.text, v.ByteArray()) }, false
	case *format.DateType:
		return func(c *cell, v *parquet.Value) {
			c.text = time.Unix(int64(v.Int32())*86400, 0).UTC().AppendFormat(c.text, time.DateOnly)
		}, false
	case *format.TimestampType:
		return timestampConversion(l.Unit), false
	case *format.TimeType:
		return nil, false
	}
	switch t.Kind() {
	case parquet.Boolean:
		return func(c *cell, v *parquet.Value) { c.text = strconv.AppendBool(c.text, v.Boolean()) }, false
	case parquet.Int32, parquet.Int64:
		return func(c *cell, v *parquet.Value) { c.text = appendUnscaled(c.text, v) }, true
	case parquet.Int96:
		return convertOldTimestamp, false
	case parquet.Float:
		return func(c *cell, v *parquet.Value) { c.number, c.typed = float64(v.Float()), true }, true
	case parquet.Double:
		return func(c *cell, v *parquet.Value) { c.number, c.typed = v.Double(), true }, true
	case parquet.ByteArray, parquet.FixedLenByteArray:
		if logical == nil {
			return convertBinary, false
		}
		return func(c *cell, v *parquet.Value) { c.text, c.quoted = append(c.text, v.ByteArray()...), true }, false
	default:
		return nil, false
	}
}

// convertOldTimestamp reads INT96, which holds the nanoseconds of a day and then its Julian number.
func convertOldTimestamp(c *cell, v *parquet.Value) {
	const unixEpoch = 2440588
	words := v.Int96()
	t := time.Unix((int64(words[2])-unixEpoch)*86400, int64(words[1])<<32|int64(words[0]))
	c.text = t.UTC().AppendFormat(c.text, time.RFC3339Nano)
}

func convertUnsigned(c *cell, v *parquet.Value) {
	n := v.Uint64()
	if v.Kind() == parquet.Int32 {
		n = uint64(v.Uint32())
	}
	c.text = strconv.AppendUint(c.text, n, 10)
}

// convertBinary takes plain bytes for text, as old writers mean them, if they can be.
func convertBinary(c *cell, v *parquet.Value) {
	c.quoted = true
	if b := v.ByteArray(); utf8.Valid(b) {
		c.text = append(c.text, b...)
	} else {
		c.text = hex.AppendEncode(append(c.text, "0x"...), b)
	}
}

// convertHalf reads IEEE 754 half precision: a sign, 5 bits of exponent and 10 of fraction.
func convertHalf(c *cell, v *parquet.Value) {
	c.number, c.typed = math.NaN(), true
	if len(v.ByteArray()) != 2 {
		return
	}
	bits := binary.LittleEndian.Uint16(v.ByteArray())
	switch exponent, fraction := int(bits>>10&31), float64(bits&1023); {
	case exponent == 0:
		c.number = math.Ldexp(fraction, -24)
	case exponent < 31:
		c.number = math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		c.number = math.Inf(1)
	}
	if bits>>15 == 1 {
		c.number = -c.number
	}
}

// appendUnscaled appends a signed integer, which as bytes is big-endian two's complement.
func appendUnscaled(dst []byte, v *parquet.Value) []byte {
	if v.Kind() == parquet.Int32 {
		return strconv.AppendInt(dst, int64(v.Int32()), 10)
	} else if v.Kind() == parquet.Int64 {
		return strconv.AppendInt(dst, v.Int64(), 10)
	}
	b := v.ByteArray()
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), 8*uint(len(b))))
	}
	return n.Append(dst, 10)
}

func timestampConversion(unit format.TimeUnit) conversion {
	perSecond := int64(1e9)
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		perSecond = 1e3
	case *format.MicroSeconds:
		perSecond = 1e6
	}
	return func(c *cell, v *parquet.Value) {
		t := time.Unix(v.Int64()/perSecond, v.Int64()%perSecond*(1e9/perSecond))
		c.text = t.UTC().AppendFormat(c.text, time.RFC3339Nano)
	}
}
