import { headers } from 'next/headers';
import { redirect } from 'next/navigation';
import { SignInForm } from '@/components/access/sign-in-form';
import { runtime } from '@/db/runtime';
import { IDENTITY_HEADER } from '@/lib/identity';
import { returnPath, SIGN_IN_PROBLEMS } from '@/lib/sign-in';

export const metadata = { title: 'Sign in' };

export default async function SignInPage({ searchParams }: { searchParams: Promise<Record<string, unknown>> }) {
  const query = await searchParams;
  const next = returnPath(String(query.next));
  if ((await headers()).has(IDENTITY_HEADER)) redirect(next);
  const problem = Object.entries(SIGN_IN_PROBLEMS).find(([name]) => name === query.problem)?.[1];
  return <SignInForm methods={runtime().settings.signIn} next={next} problem={problem} />;
}
