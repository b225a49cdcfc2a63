export interface HopName {
  caller: string;
  callee: string;
}

export interface RouteName {
  service: string;
  route: string;
}

export const hopKey = (caller: string, callee: string): string => JSON.stringify([caller, callee]);

export const keyOfHop = ({ caller, callee }: HopName): string => hopKey(caller, callee);

export const sameHop = (a: HopName, b: HopName): boolean => a.caller === b.caller && a.callee === b.callee;

export const routeKey = ({ service, route }: RouteName): string => JSON.stringify([service, route]);
