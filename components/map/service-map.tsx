'use client';
import dynamic from 'next/dynamic';
import { Loading } from '../ui/states';

/** Laid out in the browser: hundreds of nodes take seconds, which the process that also ingests cannot spare. */
export const ServiceMap = dynamic(() => import('./map-canvas'), {
  ssr: false,
  loading: () => <Loading label="Drawing the map" />,
});
