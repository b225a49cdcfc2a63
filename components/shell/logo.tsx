export function Logo() {
  return (
    <span className="flex items-center gap-2 text-[0.9375rem] font-semibold tracking-tight">
      <svg aria-hidden viewBox="0 0 20 20" className="size-4.5">
        <rect x="1" y="3" width="18" height="3.5" rx="1.75" className="fill-accent-mark" />
        <rect x="4" y="8.25" width="15" height="3.5" rx="1.75" className="fill-accent-mark/60" />
        <rect x="8" y="13.5" width="11" height="3.5" rx="1.75" className="fill-fault-mark" />
      </svg>
      Hopwatch
    </span>
  );
}
