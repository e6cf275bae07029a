/** Checks whether the settings say enough about the service for a record in the VO Registry. */
import { parseContact } from '../model/attribution.js';
import { DEFAULT_TITLE, type Settings } from './settings.js';

/** Lists the settings that the record needs and lacks. Nothing is made up in their place. */
export function missingForRegistry(settings: Settings): string[] {
  const { title, ivoid, publisher, contact = '', description, subjects = [] } = settings;
  const given = {
    title: title !== DEFAULT_TITLE,
    ivoid,
    publisher,
    // Registries write to this address to confirm a record, and when the service fails.
    'contact (with an e-mail address)': parseContact(contact).email,
    description,
    subjects: subjects.length > 0,
  };
  return Object.entries(given).flatMap(([name, value]) => (value ? [] : [name]));
}
