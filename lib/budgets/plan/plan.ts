import type { HopName, RouteName } from '../hop-name';
import type { CurrentSetting, Setting } from '../setting';

/** Configuration to paste. */
export interface Snippet {
  /** The gateway or library that it is for. */
  label: string;
  text: string;
}

/** A hop's setting on the routes where it is the same. */
export interface PlannedLimit extends Setting {
  changed: boolean;
  current: CurrentSetting;
  routes: RouteName[];
  /** The caller's separate limit on all tries together, if it has one. */
  totalMs: number | null;
  /** The arithmetic on the route that has the least time to spare. */
  sum: string;
  /** Null if nothing changes, or if there is no snippet for what the caller uses. */
  snippet: Snippet | null;
}

/** If the hop needs a limit for each route, the setting at the top is the one with the longest timeout. */
export interface PlanEntry extends HopName, PlannedLimit {
  /** What to do, as an instruction. */
  action: string;
  reasons: string[];
  /** Empty if one setting fits every route. */
  perRoute: PlannedLimit[];
}

/** Normal calls do not fit in a limit, whatever the settings inside it are. `caller` and `callee` name that limit. */
export interface Conflict extends HopName {
  /** The hop that needs the most time. */
  slowHop: HopName;
  routes: RouteName[];
  message: string;
  /** Raise the limit, or make the slow hop faster. */
  choices: string[];
  /** The plan raises the limit. It does not if a policy declares that limit. */
  raised: boolean;
}

export interface TimeoutPlan {
  plan: PlanEntry[];
  conflicts: Conflict[];
}
