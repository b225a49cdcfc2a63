import { FilterSelect } from '@/components/filters/filter-select';
import { RangePicker } from '@/components/filters/range-picker';
import { routeNames } from '@/db/queries/requests/route-names';
import { services, servicesInScope } from '@/db/queries/traffic/services';
import type { Database } from '@/db/engine/database';
import type { View } from './data-page';

interface Options {
  /** False leaves out the route filter. */
  routes?: boolean;
  /** What the page shows when no service is chosen. */
  allServices?: string;
}

/** The service and route filters, and the time range. */
export async function scopeControls(
  db: Database,
  view: View,
  { routes = true, allServices = 'All services' }: Options = {},
) {
  const { range, scope } = view;
  // A failure here must not take the page down: the filters still show what is set.
  const [known, knownRoutes] = await Promise.all([
    services(db, range),
    routes ? servicesInScope(db, range, scope.service).then((names) => routeNames(db, range, names)) : [],
  ]).catch(() => [[], []] as const);
  return (
    <>
      <FilterSelect
        name="service"
        label="Service"
        all={allServices}
        options={known.map(({ name }) => name)}
        resets={['route', 'peer']}
      />
      {routes && <FilterSelect name="route" label="Route" all="All routes" options={knownRoutes} />}
      <RangePicker view={view} />
    </>
  );
}
