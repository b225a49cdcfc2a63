/** Names and paths come from telemetry, and may hold escape sequences that a terminal would obey. */
export const printable = (line: string): string => line.replace(/\p{Cc}/gu, '\uFFFD');
