export const NO_POLICIES = { defaults: {}, services: {} };
