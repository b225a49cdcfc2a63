import {
  Activity,
  Bell,
  Boxes,
  FileText,
  LayoutDashboard,
  List,
  Network,
  Plug,
  ScrollText,
  ShieldHalf,
  Siren,
  Timer,
} from 'lucide-react';

/** The navigation, in groups. `also` lists the paths that belong to a page without being under it. */
export const PAGE_GROUPS = [
  [
    { label: 'Overview', path: '/', icon: LayoutDashboard, also: ['/compare'] },
    { label: 'Incidents', path: '/incidents', icon: Siren },
    { label: 'Requests', path: '/requests', icon: List, also: ['/traces', '/jump'] },
    { label: 'Logs', path: '/logs', icon: ScrollText },
  ],
  [
    { label: 'Services', path: '/services', icon: Boxes, also: ['/hops'] },
    { label: 'Map', path: '/map', icon: Network },
    { label: 'Resilience', path: '/resilience', icon: ShieldHalf },
    { label: 'Budgets', path: '/budgets', icon: Timer },
  ],
  [
    { label: 'Alerts', path: '/alerts', icon: Bell },
    { label: 'Reports', path: '/reports', icon: FileText },
  ],
  [
    { label: 'Sources', path: '/sources', icon: Plug },
    { label: 'Status', path: '/status', icon: Activity },
  ],
];
