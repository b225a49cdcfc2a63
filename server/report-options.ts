import type { ReportOptions } from '@/db/queries/reports/weekly-report';
import type { Config } from './config/schema';

export const reportOptionsOf = ({
  slos,
  policies,
  publicUrl,
  reports,
  timezone,
}: Config): ReportOptions & { zone: string } => ({
  slos,
  policies,
  baseUrl: publicUrl ?? '',
  zone: reports.timezone ?? timezone,
});
