/** Prints the plan, the progress and the outcome of `tapwell soar sync`. */
import { counted, grouped, sizeOf } from '../base/words.js';
import type { CatalogueCopy } from '../plugins/soar/sync/catalogue.js';
import type { DownloadProgress } from '../plugins/soar/sync/downloads.js';
import type { Plan } from '../plugins/soar/sync/plan.js';
import type { Synced, SyncListener, SyncOptions } from '../plugins/soar/sync/sync.js';
import { Progress } from './progress.js';

export class SyncReport implements SyncListener {
  readonly #progress = new Progress();
  #startedAt = 0;

  constructor(private readonly flags: Pick<SyncOptions, 'dryRun' | 'prune'>) {}

  onSource(root: string): void {
    const { origin, pathname } = new URL(root);
    console.log(`${this.flags.dryRun ? 'Asking' : 'Syncing from'} ${origin}${pathname}`);
  }

  onNote(sentence: string): void {
    this.endProgress();
    console.error(sentence);
  }

  onRows(table: string, rows: number, total: number): void {
    if (total === 0) return;
    const activity = `${table}: ${grouped(rows)} of ${counted(total, 'row')}`;
    this.#progress.show(activity, Math.min(1, rows / total));
  }

  onCatalogue({ tables, rows, fetched, absent }: CatalogueCopy): void {
    this.endProgress();
    console.log(
      `The catalogue has ${counted(rows, 'row')} in ${counted(tables, 'table')}. ` +
        `Fetched ${counted(fetched, 'row')}.`,
    );
    if (absent.length > 0) console.log(`The archive does not offer ${absent.join(', ')}.`);
  }

  onPlan({ folder, present, scanned, missing, bytes, freeBytes }: Plan): void {
    const held = [...present, ...scanned];
    console.log(
      `Selected ${amountOf([...held, ...missing])}; ${grouped(held.length)} already held.`,
    );
    if (missing.length === 0) return;
    console.log(
      `To download: ${counted(missing.length, 'file')} (${sizeOf(bytes)}). The disk has ` +
        `${bytes <= freeBytes ? 'room' : 'no room'}: ${sizeOf(freeBytes)} free in ${folder}.`,
    );
    this.#startedAt = performance.now();
  }

  onProgress({ files, received, bytesLeft }: DownloadProgress, { missing, bytes }: Plan): void {
    const rate = received / this.#seconds();
    const speed = `${sizeOf(Math.round(rate))}/s`;
    const left = rate > 0 ? `, ${durationOf(bytesLeft / rate)} left` : '';
    const activity = `${grouped(files)} of ${counted(missing.length, 'file')}, ${speed}${left}`;
    this.#progress.show(activity, Math.max(0, 1 - bytesLeft / bytes || 0));
  }

  endProgress(): void {
    this.#progress.end();
  }

  conclude({ plan, fetched, superseded }: Synced): void {
    const { dryRun, prune } = this.flags;
    if (fetched?.length) {
      console.log(`Downloaded ${amountOf(fetched)} in ${durationOf(this.#seconds())}.`);
    }
    if (superseded.length > 0) {
      const verb = dryRun ? 'Would delete' : 'Deleted';
      console.log(
        prune
          ? `${verb} the superseded versions: ${amountOf(superseded)}.`
          : `Superseded versions: ${amountOf(superseded)}. Add --prune to delete them.`,
      );
    }
    if (plan === undefined) console.log('No files are selected. Choose some, and add --files.');
    if (dryRun) return console.log('This was a dry run, so nothing was copied.');
    if (plan && !fetched) console.log('Add --files to download them and remember the selection.');
    console.log('`tapwell serve --profile soar` serves the archive.');
  }

  #seconds(): number {
    return (performance.now() - this.#startedAt) / 1000;
  }
}

function amountOf(files: readonly { readonly size: number }[]): string {
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  return `${counted(files.length, 'file')} (${sizeOf(bytes)})`;
}

function durationOf(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
