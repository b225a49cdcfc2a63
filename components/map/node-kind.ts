import { Box, Cloud, Database, DoorOpen, Inbox } from 'lucide-react';
import type { GraphNode } from '@/lib/service-map/graph';

const LOOKS = {
  entry: { Icon: DoorOpen, label: 'entry service' },
  service: { Icon: Box, label: 'service' },
  database: { Icon: Database, label: 'database' },
  queue: { Icon: Inbox, label: 'queue' },
  peer: { Icon: Cloud, label: 'untraced peer' },
};

export const kindOf = ({ entry, kind }: Pick<GraphNode, 'entry' | 'kind'>) => LOOKS[entry ? 'entry' : kind];
