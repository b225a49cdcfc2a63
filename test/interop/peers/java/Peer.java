import com.netflix.hystrix.HystrixCommand;
import com.netflix.hystrix.HystrixCommandGroupKey;
import com.netflix.hystrix.HystrixCommandProperties;
import com.sun.net.httpserver.HttpServer;
import io.github.resilience4j.circuitbreaker.*;
import io.github.resilience4j.micrometer.tagged.*;
import io.github.resilience4j.retry.*;
import io.github.resilience4j.timelimiter.*;
import io.micrometer.core.instrument.Metrics;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.*;
import java.time.Duration;
import java.util.concurrent.*;
import java.util.logging.*;

/** A service under the OpenTelemetry agent. Each route calls the supplier's URL through one kind of policy. */
public class Peer {
  static final Duration LIMIT = Duration.ofSeconds(2);
  static final Logger log = Logger.getLogger("shop");
  static final HttpClient client = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  static final HttpServer server = listen();
  static String supplier;

  interface Handler {
    void handle(String mode) throws Exception;
  }

  static HttpServer listen() {
    try {
      return HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
    } catch (java.io.IOException error) {
      throw new IllegalStateException(error);
    }
  }

  static String ask(String mode, Duration limit) throws Exception {
    var request = HttpRequest.newBuilder(URI.create(supplier + "/" + mode)).timeout(limit).build();
    var response = client.send(request, HttpResponse.BodyHandlers.ofString());
    if (response.statusCode() != 200) throw new IllegalStateException("The supplier answered " + response.statusCode());
    return response.body();
  }

  static void route(String prefix, Handler handler) {
    server.createContext(prefix, exchange -> {
      int status = 200;
      try {
        handler.handle(exchange.getRequestURI().getPath().substring(prefix.length()));
      } catch (Exception error) {
        log.log(Level.WARNING, "The request failed", error);
        status = 500;
      }
      exchange.sendResponseHeaders(status, -1);
      exchange.close();
    });
  }

  static class Recommend extends HystrixCommand<String> {
    final String mode;

    Recommend(String mode) {
      super(Setter.withGroupKey(HystrixCommandGroupKey.Factory.asKey("shop"))
          .andCommandPropertiesDefaults(HystrixCommandProperties.Setter()
              .withExecutionTimeoutEnabled(false)
              .withCircuitBreakerRequestVolumeThreshold(3)
              .withCircuitBreakerSleepWindowInMilliseconds(2000)));
      this.mode = mode;
    }

    protected String run() throws Exception {
      return ask(mode, LIMIT);
    }

    protected String getFallback() {
      return "best sellers";
    }
  }

  public static void main(String[] args) throws Exception {
    supplier = args[0];
    var breakers = CircuitBreakerRegistry.of(CircuitBreakerConfig.custom()
        .slidingWindowSize(2)
        .minimumNumberOfCalls(2)
        .permittedNumberOfCallsInHalfOpenState(1)
        .waitDurationInOpenState(Duration.ofSeconds(4))
        .enableAutomaticTransitionFromOpenToHalfOpen()
        .build());
    var retries = RetryRegistry.of(RetryConfig.custom().maxAttempts(3).waitDuration(Duration.ofMillis(100)).build());
    var limiters = TimeLimiterRegistry.of(TimeLimiterConfig.custom().timeoutDuration(LIMIT).build());
    TaggedCircuitBreakerMetrics.ofCircuitBreakerRegistry(breakers).bindTo(Metrics.globalRegistry);
    TaggedRetryMetrics.ofRetryRegistry(retries).bindTo(Metrics.globalRegistry);
    TaggedTimeLimiterMetrics.ofTimeLimiterRegistry(limiters).bindTo(Metrics.globalRegistry);

    // `quiet` has only its metrics, as Resilience4j does by default. The others log their events as well.
    var quiet = breakers.circuitBreaker("quiet");
    var logged = breakers.circuitBreaker("logged");
    var retry = retries.retry("stock");
    var limiter = limiters.timeLimiter("quote");
    logged.getEventPublisher().onEvent(event -> log.info(event.toString()));
    retry.getEventPublisher().onEvent(event -> log.info(event.toString()));
    limiter.getEventPublisher().onEvent(event -> log.info(event.toString()));

    var pool = Executors.newCachedThreadPool();
    route("/direct/", mode -> ask(mode, mode.equals("slow") ? LIMIT : Duration.ofSeconds(60)));
    route("/quiet/", mode -> quiet.executeCallable(() -> ask(mode, LIMIT)));
    route("/logged/", mode -> logged.executeCallable(() -> ask(mode, LIMIT)));
    route("/retry/", mode -> retry.executeCallable(() -> ask(mode, LIMIT)));
    route("/limited/", mode -> limiter.executeFutureSupplier(() -> pool.submit(() -> ask(mode, LIMIT.multipliedBy(5)))));
    route("/hystrix/", mode -> new Recommend(mode).execute());
    server.setExecutor(pool);
    server.start();
    System.out.println("port " + server.getAddress().getPort());
  }
}
