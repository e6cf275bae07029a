/** Implements WAI-ARIA's tabs pattern: the list is one Tab stop, and arrow keys move within it. */
import { byId } from './dom.js';

export class Tabs {
  /** The id of the visible panel. */
  selected = '';
  readonly #tabs: ReadonlyMap<string, HTMLElement>;
  readonly #listeners: ((id: string) => void)[] = [];

  constructor(list: HTMLElement) {
    const tabs = [...list.querySelectorAll<HTMLElement>('[role=tab]')];
    this.#tabs = new Map(tabs.map((tab) => [tab.getAttribute('aria-controls')!, tab]));
    for (const [id, tab] of this.#tabs) tab.onclick = () => this.select(id);
    list.onkeydown = (event) => this.#move(event);
    this.select([...this.#tabs.keys()][0]!);
  }

  onSelect(listener: (id: string) => void): void {
    this.#listeners.push(listener);
  }

  select(chosen: string): void {
    this.selected = chosen;
    for (const [id, tab] of this.#tabs) {
      tab.ariaSelected = String(id === chosen);
      tab.tabIndex = id === chosen ? 0 : -1;
      byId(id).hidden = id !== chosen;
    }
    for (const listener of this.#listeners) listener(chosen);
  }

  #move(event: KeyboardEvent): void {
    const ids = [...this.#tabs.keys()];
    const at = ids.indexOf(this.selected);
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (to === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.select(ids.at(to % ids.length)!);
    this.#tabs.get(this.selected)!.focus();
  }
}
