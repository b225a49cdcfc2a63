/** Splits what a request line names, which may be a full URL, into its host and the rest, query included. */
export function hostAndTarget(url: string): { host: string; target: string } {
  const afterScheme = url.startsWith('/') ? -1 : url.indexOf('://');
  if (afterScheme < 0) return { host: '', target: url };
  const rest = url.slice(afterScheme + 3);
  const end = rest.search(/[/?#]/);
  const authority = end < 0 ? rest : rest.slice(0, end);
  const target = end < 0 ? '' : rest.slice(end);
  return {
    host: authority.slice(authority.lastIndexOf('@') + 1),
    target: target.startsWith('/') ? target : `/${target}`,
  };
}

export function pathOf(target: string): string {
  const end = target.search(/[?#]/);
  return end < 0 ? target : target.slice(0, end);
}

/** For comparing paths: one log may hold a path percent-encoded and another decoded. */
export function decodedPath(target: string): string {
  const path = pathOf(target);
  try {
    return path.includes('%') ? decodeURIComponent(path) : path;
  } catch {
    return path;
  }
}
