// A Go peer under the stock OpenTelemetry SDK. `serve` answers shop.Stock/Get over gRPC;
// `call ADDRESS` serves HTTP and asks that address with a deadline. Either prints its port.
package main

import (
	"context"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

const (
	deadline = 2 * time.Second
	stall    = 3 * time.Second
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func getStock(_ any, _ context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
	sku := new(wrapperspb.StringValue)
	if err := decode(sku); err != nil {
		return nil, err
	}
	if sku.Value == "slow" {
		time.Sleep(stall)
	}
	return sku, nil
}

func serve(listener net.Listener) error {
	server := grpc.NewServer(grpc.StatsHandler(otelgrpc.NewServerHandler()))
	methods := []grpc.MethodDesc{{MethodName: "Get", Handler: getStock}}
	server.RegisterService(&grpc.ServiceDesc{ServiceName: "shop.Stock", Methods: methods}, nil)
	return server.Serve(listener)
}

func call(listener net.Listener, address string) error {
	stock := must(grpc.NewClient(address,
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithStatsHandler(otelgrpc.NewClientHandler())))
	routes := http.NewServeMux()
	routes.HandleFunc("GET /checkout/{sku}", func(response http.ResponseWriter, request *http.Request) {
		ctx, cancel := context.WithTimeout(request.Context(), deadline)
		defer cancel()
		sku := wrapperspb.String(request.PathValue("sku"))
		if err := stock.Invoke(ctx, "/shop.Stock/Get", sku, new(wrapperspb.StringValue)); err != nil {
			http.Error(response, err.Error(), http.StatusInternalServerError)
		}
	})
	return http.Serve(listener, otelhttp.NewHandler(routes, "checkout"))
}

func main() {
	exporter := must(otlptracehttp.New(context.Background()))
	otel.SetTracerProvider(sdktrace.NewTracerProvider(sdktrace.WithBatcher(exporter)))
	otel.SetTextMapPropagator(propagation.TraceContext{})

	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	fmt.Println("port", listener.Addr().(*net.TCPAddr).Port)
	if os.Args[1] == "serve" {
		log.Fatal(serve(listener))
	}
	log.Fatal(call(listener, os.Args[2]))
}
