"""A Python peer under the stock OpenTelemetry SDK.

`serve` answers shop.Stock/Get over gRPC; `call ADDRESS` serves HTTP and asks that address with a deadline.
Either prints its port.
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from wsgiref.simple_server import make_server

import grpc
from google.protobuf.wrappers_pb2 import StringValue
from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.instrumentation.grpc import GrpcInstrumentorClient, GrpcInstrumentorServer
from opentelemetry.instrumentation.wsgi import OpenTelemetryMiddleware
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor

DEADLINE_SECONDS = 2
STALL_SECONDS = 3


def get_stock(sku, _context):
    if sku.value == "slow":
        time.sleep(STALL_SECONDS)
    return sku


def serve():
    GrpcInstrumentorServer().instrument()
    server = grpc.server(ThreadPoolExecutor(4))
    get = grpc.unary_unary_rpc_method_handler(get_stock, StringValue.FromString, StringValue.SerializeToString)
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("shop.Stock", {"Get": get})])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print("port", port, flush=True)
    server.wait_for_termination()


def call(address):
    GrpcInstrumentorClient().instrument()
    channel = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])
    get = channel.unary_unary("/shop.Stock/Get", StringValue.SerializeToString, StringValue.FromString)

    def checkout(environ, start_response):
        try:
            get(StringValue(value=environ["PATH_INFO"].split("/")[-1]), timeout=DEADLINE_SECONDS)
            start_response("200 OK", [])
        except grpc.RpcError:
            start_response("500 Internal Server Error", [])
        return [b""]

    server = make_server("127.0.0.1", 0, OpenTelemetryMiddleware(checkout))
    print("port", server.server_port, flush=True)
    server.serve_forever()


provider = TracerProvider()
provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
trace.set_tracer_provider(provider)
if sys.argv[1] == "serve":
    serve()
else:
    call(sys.argv[2])
