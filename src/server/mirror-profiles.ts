/** Lists the mirror profiles that plugins define, for the command and for scheduled refreshes. */
import { SOAR_PROFILE } from '../plugins/soar/archive/mirror.js';
import type { MirrorProfile } from '../publish/mirror/profile.js';

export const MIRROR_PROFILES: readonly MirrorProfile[] = [SOAR_PROFILE];
