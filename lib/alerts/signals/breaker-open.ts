import { namedBreaker } from '../../resilience/breaker';
import { againstThreshold, type SignalDefinition } from './definition';

export const breakerOpen: SignalDefinition = {
  label: 'Breaker open',
  unit: 'none',
  advice: 'Calls through this breaker are being refused. Check the service that it guards.',
  page: '/resilience',
  settings: ['service', 'hop'],
  settingsHint: 'It fires one alert for each open breaker, and is narrowed only by service and hop',
  problems: () => [],
  source: { kind: 'breakers' },
  measure: ({ main }) => againstThreshold(Math.min(1, main.count), 0),
  requestsToExamine: () => ['timeout'],
  describeRule: ({ rule: { service, hop } }) =>
    `A breaker${service ? ` of ${service}` : ''}${hop ? ` for ${hop.service}` : ''} is open`,
  describeProblem: ({ group }) => `${group.service}'s ${namedBreaker(group.breaker)} has opened.`,
  describeCulprit: (service) => `It guards the calls to ${service}.`,
  describeRecovery: ({ group, duration }) =>
    `${group.service}'s ${namedBreaker(group.breaker)} is no longer reported open, after ${duration}.`,
};
