const FEWEST = 100;

/**
 * Thins stored traces until each stands for as many requests as any other, so that a sampler that keeps every slow
 * trace and one in ten of the rest does not pass for a slowdown. `priority` is a uniform draw over `weight`, rising.
 */
export function evenSample<Drawn extends { priority: number; weight: number }>(drawn: readonly Drawn[]): Drawn[] {
  const heaviest = drawn.reduce((most, { weight }) => Math.max(most, weight), 1);
  return drawn.filter(({ priority }, i) => priority * heaviest <= 1 || i < FEWEST);
}
