export const ROLES = ['collector', 'web', 'jobs'] as const;
export type Role = (typeof ROLES)[number];
