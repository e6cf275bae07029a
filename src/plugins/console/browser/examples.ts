/** Fills the examples menu from the service's examples document, which TOPCAT also reads. */
import { byId, fill, h } from './dom.js';
import type { Editor } from './editor/editor.js';
import { request, xmlOf } from './tap.js';

/** Loads the examples, and puts the first into the editor if that is empty. */
export async function offerExamples(editor: Editor): Promise<void> {
  const document = await xmlOf(await request('tap/examples'));
  const examples = Array.from(document.querySelectorAll('[typeof=example]'), (example) => ({
    name: example.querySelector('[property=name]')!.textContent,
    query: example.querySelector('[property=query]')!.textContent,
    description: example.querySelector('h2 + p')?.textContent,
  }));
  const menu = byId<HTMLSelectElement>('examples');
  menu.append(...examples.map(({ name }, i) => h('option', { value: `${i}` }, name)));

  const choose = (value: string) => {
    const { query, description } = examples[Number(value)]!;
    editor.replace(query);
    menu.value = value;
    fill(byId('example-note'), description);
  };
  menu.onchange = () => menu.value !== '' && choose(menu.value);
  editor.onChange(() => {
    menu.value = '';
    fill(byId('example-note'));
  });
  if (editor.text === '') choose('0');
}
