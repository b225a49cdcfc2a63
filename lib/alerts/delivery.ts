import type { Message } from './message';

/** One message's way to one receiver. It holds nothing of the receiver but its name. */
export interface Delivery {
  id: string;
  receiver: string;
  createdMs: number;
  title: string;
  status: 'pending' | 'delivered' | 'failed';
  attempts: number;
  /** When it is next tried. */
  nextMs: number;
  /** Of the last try. */
  error: string;
}

export type Letter = Delivery & { message: Message };
