import { apacheAccess } from './apache-access';
import { apacheError } from './apache-error';
import { apipark } from './apipark';
import { apisix } from './apisix';
import { awsApiGateway } from './aws-api-gateway';
import { awsElb } from './aws-elb';
import { caddy } from './caddy';
import { envoyJson } from './envoy-json';
import { envoyOutlier } from './envoy-outlier';
import { envoyText } from './envoy-text';
import type { LogFormat } from './format';
import { haproxy } from './haproxy';
import { haproxyHealth } from './haproxy-health';
import { ingressNginx } from './ingress-nginx';
import { kong } from './kong';
import { nginxCombined } from './nginx-combined';
import { nginxError } from './nginx-error';
import { nginxJson } from './nginx-json';
import { traefik } from './traefik';

/** Tried in this order on every line, so a format stands before any that is more lenient than it. */
export const KNOWN_FORMATS: readonly LogFormat[] = [
  nginxError,
  apacheError,
  caddy,
  traefik,
  haproxy,
  haproxyHealth,
  awsElb,
  envoyText,
  envoyOutlier,
  kong,
  apisix,
  apipark,
  ingressNginx,
  apacheAccess,
  nginxCombined,
  envoyJson,
  awsApiGateway,
  nginxJson,
];
