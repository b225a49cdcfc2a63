/** Who made a request. The server's guard sets this header on every request that it passes to the pages. */
export const IDENTITY_HEADER = 'x-hopwatch-identity';

export interface Identity {
  /** Empty where there is no sign-in. */
  name: string;
  role: 'viewer' | 'editor';
}

export const encodeIdentity = ({ name, role }: Identity): string => `${role} ${encodeURIComponent(name)}`;

export function identityOf(headers: Pick<Headers, 'get'>): Identity {
  const [role, name = ''] = (headers.get(IDENTITY_HEADER) ?? '').split(' ');
  return { name: decodeURIComponent(name), role: role === 'editor' ? 'editor' : 'viewer' };
}
