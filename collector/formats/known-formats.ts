import type { LogFormat } from './format';
import { ingressNginx } from './ingress-nginx';
import { nginxCombined } from './nginx-combined';
import { nginxError } from './nginx-error';
import { nginxJson } from './nginx-json';

/** Tried in this order on every line, so a format stands before any that is more lenient than it. */
export const KNOWN_FORMATS: readonly LogFormat[] = [nginxError, ingressNginx, nginxCombined, nginxJson];
