package cluster

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"math/big"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/riskgym/riskgym/internal/testkit/must"
)

const secret = "made-up-key-4711"

// mockServer refuses every client, with a message that tells what it was shown.
type mockServer struct {
	workflowservice.UnimplementedWorkflowServiceServer
}

func (mockServer) DescribeNamespace(ctx context.Context, _ *workflowservice.DescribeNamespaceRequest) (*workflowservice.DescribeNamespaceResponse, error) {
	from, _ := peer.FromContext(ctx)
	header := strings.Join(metadata.ValueFromIncomingContext(ctx, "authorization"), "")
	return nil, status.Errorf(codes.PermissionDenied, "certificates=%d key=%v %s",
		len(from.AuthInfo.(credentials.TLSInfo).State.PeerCertificates), header == "Bearer "+secret, header)
}

// startMock returns a mock's address, and the files of a certificate that it both
// shows and trusts.
func startMock(t *testing.T) (address, certFile, keyFile string) {
	return serveTLS(t, func(server *grpc.Server) { workflowservice.RegisterWorkflowServiceServer(server, mockServer{}) })
}

func serveTLS(t *testing.T, register func(*grpc.Server), options ...grpc.ServerOption) (address, certFile, keyFile string) {
	key := ed25519.NewKeyFromSeed(random(ed25519.SeedSize))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: "mock"}, NotAfter: time.Now().Add(time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
	}
	cert := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must.Get(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))})
	private := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must.Get(x509.MarshalPKCS8PrivateKey(key))})
	config := &tls.Config{Certificates: []tls.Certificate{must.Get(tls.X509KeyPair(cert, private))}, ClientAuth: tls.VerifyClientCertIfGiven, ClientCAs: x509.NewCertPool()}
	config.ClientCAs.AppendCertsFromPEM(cert)
	server, listener := grpc.NewServer(append(options, grpc.Creds(credentials.NewTLS(config)))...), must.Get(net.Listen("tcp", "127.0.0.1:0"))
	register(server)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return listener.Addr().String(), write(t, t.TempDir(), "cert.pem", string(cert)), write(t, t.TempDir(), "key.pem", string(private))
}

// testSecuredSweep puts a gateway before the real server. Like Temporal Cloud's, it
// speaks only TLS and checks every call, those that poll and carry chunks included.
func testSecuredSweep(t *testing.T, s *site) {
	behind := must.Get(grpc.NewClient(s.address, grpc.WithTransportCredentials(insecure.NewCredentials())))
	t.Cleanup(func() { behind.Close() })
	var denied atomic.Int64
	address, cert, key := serveTLS(t, func(*grpc.Server) {}, grpc.UnknownServiceHandler(func(_ any, call grpc.ServerStream) error {
		from, _ := peer.FromContext(call.Context())
		headers, _ := metadata.FromIncomingContext(call.Context())
		if strings.Join(headers["authorization"], "") != "Bearer "+secret || len(from.AuthInfo.(credentials.TLSInfo).State.PeerCertificates) == 0 {
			denied.Add(1)
			return status.Error(codes.PermissionDenied, "Request unauthorized.")
		}
		var in, out workflowservice.GetSystemInfoRequest // has no fields, so it carries any as unknown ones
		if err := call.RecvMsg(&in); err != nil {
			return err
		}
		method, _ := grpc.MethodFromServerStream(call)
		delete(headers, "authorization")
		if err := behind.Invoke(metadata.NewOutgoingContext(call.Context(), headers), method, &in, &out); err != nil {
			return err
		}
		return call.SendMsg(&out)
	}))
	s.address = address
	flags := func(apiKey string) []string {
		return []string{"--tls-ca", cert, "--tls-cert", cert, "--tls-key", key, "--api-key-file", write(t, t.TempDir(), "key", apiKey)}
	}
	write(t, s.dir, "map.txt", "S.G\n")
	s.grid("command: evaluate\nenv: gridrisk:map=map.txt\npolicy: uniform\nmeasure: mean\nepisodes: 50\nseeds: 1..2\n")
	worker := s.worker(flags(secret)...)
	client := s.remoteSweep("out", flags(secret)...)
	client.expect(t, 0, "2 done")
	s.matchLocal("out", 2)
	if denied.Load() > 0 || strings.Contains(worker.output()+client.output(), secret) {
		t.Errorf("%d calls lacked the key or the certificate, or the output has the key", denied.Load())
	}
	s.remoteSweep("denied", flags("another-key")...).expect(t, 1, "unauthorized")
}

func TestConnectionFlags(t *testing.T) {
	t.Parallel()
	address, cert, key := startMock(t)
	dir := t.TempDir()
	write(t, dir, "api-key", secret+"\n")
	write(t, dir, "empty", "")
	write(t, dir, "grid.yaml", gatedGrid("1", 1))
	files := strings.NewReplacer("MOCK", address, "CERT", cert, "KEY", key)
	const worker, sweep = "worker --temporal MOCK ", "sweep grid.yaml --out out "
	for _, test := range []struct {
		args, variable string
		status         int
		want           string
	}{
		{worker + "--tls-ca CERT", "", 1, "certificates=0 key=false"},
		{worker + "--tls-ca CERT --tls-cert CERT --tls-key KEY", "", 1, "certificates=1 key=false"},
		{worker + "--tls-ca CERT", secret, 1, "key=true Bearer [API key]"},
		{sweep + "--temporal MOCK --tls-ca CERT --api-key-file api-key", "", 1, "key=true Bearer [API key]"},
		{worker + "--tls", "", 1, "unknown authority"},
		{worker, secret, 1, "unknown authority"}, // a key never travels in plain text
		{worker + "--tls-ca CERT --tls-server-name other", "", 1, "wanted to match other"},
		{worker + "--tls-ca KEY", "", 2, "no PEM certificate"},
		{worker + "--tls-cert CERT", "", 2, "go together"},
		{worker + "--api-key-file " + secret, "", 2, "must name a file"},
		{worker + "--api-key-file empty", "", 2, "one word"},
		{worker + "--queue a/b", "", 2, "--queue"},
		{worker + "--work-dir missing", "", 2, "--work-dir"},
		{"worker", "", 2, "HOST:PORT"},
		{"worker --temporal me:" + secret + "@MOCK", "", 2, "HOST:PORT"},
		{sweep + "--temporal=", "", 2, "HOST:PORT"},
		{sweep + "--tls", "", 2, "only with --temporal"},
		{sweep + "--temporal MOCK --window 0", "", 2, "at least 1"},
		{sweep + "--temporal MOCK --heartbeat-timeout 1s", "", 2, "at least 2s"},
	} {
		t.Run(strings.ReplaceAll(test.args, "/", " "), func(t *testing.T) {
			args := strings.Fields(files.Replace(test.args) + " --log-level debug")
			p := start(t, dir, []string{apiKeyVariable + "=" + test.variable}, must.Get(os.Executable()), args...)
			p.expect(t, test.status, test.want)
			if strings.Contains(p.output(), secret) {
				t.Error("the output has the key")
			}
		})
	}
}
