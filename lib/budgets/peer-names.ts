import type { ServiceLink } from '@/lib/diagnosis/diagnosis';
import { hopKey } from './hop-name';

export type PeerNames = (caller: string, peer: string) => string | undefined;

/** Who answers at a caller's peer, where only one service does. */
export function peerNames(links: readonly ServiceLink[]): PeerNames {
  const names = new Map<string, string | undefined>();
  for (const { caller, peer, callee, relation } of links) {
    if (relation !== 'calls' || !peer) continue;
    const key = hopKey(caller, peer);
    names.set(key, names.has(key) && names.get(key) !== callee ? undefined : callee);
  }
  return (caller, peer) => names.get(hopKey(caller, peer));
}
