import { Logo } from '../shell/logo';
import { Button, buttonClass } from '../ui/button';
import { Field, Input } from '../ui/form';
import { Notice } from '../ui/states';

interface Props {
  methods: { password: boolean; oidc: boolean };
  /** The link that the reader was following. */
  next: string;
  problem?: string;
}

export function SignInForm({ methods, next, problem }: Props) {
  return (
    <div className="flex w-full max-w-sm flex-col gap-4 rounded-lg border bg-surface p-6">
      <Logo />
      <div>
        <h1 className="text-lg font-medium tracking-tight">Sign in</h1>
        {next !== '/' && <p className="text-muted">You will then go straight to the page that you opened.</p>}
      </div>
      {problem && <Notice tone="error">{problem}</Notice>}
      {methods.oidc && (
        <a href={`/auth/oidc?${new URLSearchParams({ next })}`} className={buttonClass({ variant: 'primary' })}>
          Continue with single sign-on
        </a>
      )}
      {methods.password && (
        <form method="post" action="/auth/password" className="flex flex-col gap-3">
          <input type="hidden" name="next" value={next} />
          <Field label="Password">
            <Input type="password" name="password" autoComplete="current-password" required autoFocus={!methods.oidc} />
          </Field>
          <Button type="submit" variant={methods.oidc ? 'plain' : 'primary'}>
            Sign in
          </Button>
        </form>
      )}
    </div>
  );
}
