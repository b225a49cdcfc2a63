import { DEMO_SLOS } from '@/demo/history/history';
import type { Feature } from '../context';
import { reportOptionsOf } from '../report-options';

export const reportsFeature: Feature = ({ config, settings, actions }) => {
  const slos = settings.demo && !config.slos.length ? DEMO_SLOS : config.slos;
  const options = { ...reportOptionsOf(config), slos, baseUrl: settings.publicUrl };
  actions.reportOptions = () => options;
};
