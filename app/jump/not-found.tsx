export { UnknownTrace as default } from '@/app/_lib/unknown-trace';
