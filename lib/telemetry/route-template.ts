const MAX_SEGMENTS = 12;
const MAX_REMEMBERED = 10_000;

function isIdentifier(segment: string): boolean {
  if (segment.includes('@') || segment.includes('%40')) return true;
  const digits = segment.length - segment.replace(/\d/g, '').length;
  if (segment.length > 64) return true;
  if (digits === 0) return /^[0-9a-f]{16,}$/i.test(segment);
  if (/^[\d.,:_-]+$/.test(segment) || /^[0-9a-f-]{8,}$/i.test(segment)) return true;
  if (/^v\d+([._]\d+)*((alpha|beta)\d*)?$/i.test(segment)) return false;
  // Words such as `oauth2`, `s3` and `base64` have few digits, and only at one place.
  if (/\d{3}/.test(segment) || /[_-]\d+$/.test(segment)) return true;
  const digitRuns = segment.match(/\d+/g)?.length ?? 0;
  const isToken = /^[\w-]+=*$/.test(segment) && segment.length >= 8;
  return isToken && (segment === segment.toUpperCase() || digitRuns >= 3 || (segment.length >= 20 && digitRuns >= 2));
}

function templateSegment(segment: string): string {
  const extension = /\.[a-z]{2,5}$/.exec(segment.slice(-6))?.[0] ?? '';
  if (segment.includes('@') || !extension) return isIdentifier(segment) ? '{id}' : segment;
  return isIdentifier(segment.slice(0, -extension.length)) ? `{id}${extension}` : segment;
}

/** By segment, since whole paths with an id in them rarely come twice. */
const remembered = new Map<string, string>();

function templateOf(segment: string): string {
  if (/^\d+$/.test(segment)) return '{id}';
  let template = remembered.get(segment);
  if (template === undefined) {
    template = templateSegment(segment);
    if (remembered.size >= MAX_REMEMBERED) remembered.clear();
    if (segment.length <= 64) remembered.set(segment, template);
  }
  return template;
}

function templateSegments(path: string): string {
  let template = '';
  for (let from = 0, count = 0; count <= MAX_SEGMENTS; count++) {
    const slash = path.indexOf('/', from);
    if (slash < 0) return template + templateOf(path.slice(from));
    template += `${templateOf(path.slice(from, slash))}/`;
    from = slash + 1;
  }
  return `${template}*`;
}

/** Equal names as one string: every later step looks them up, and a fresh string has to be hashed each time. */
const names = new Map<string, string>();

function shared(name: string): string {
  const known = names.get(name);
  if (known !== undefined) return known;
  if (names.size >= MAX_REMEMBERED) names.clear();
  if (name.length <= 256) names.set(name, name);
  return name;
}

/** `/orders/17` becomes `/orders/{id}`, so that requests with no declared route still group together. */
export const templatePath = (path: string): string => shared(templateSegments(path));

export const operationOf = (method: string, route: string): string => shared(`${method} ${route}`);
