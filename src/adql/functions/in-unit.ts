/**
 * Declares IN_UNIT, which converts a value to another unit (ADQL 2.1, section 4.9.1). The checker
 * replaces its second argument with the conversion factor.
 */
import { double, sql } from '../../base/sql.js';
import { conversionFactor } from '../../model/units/index.js';
import { constant, constantNumber, isStringLiteral } from '../check/constants.js';
import type { Value } from '../checked.js';
import type { Span } from '../syntax/tree.js';
import { DOUBLE, withMeaningOf } from '../value-type.js';
import { FEATURE_TYPES, type FunctionDeclaration, type Site } from './declaration.js';
import { located } from './located.js';

export const IN_UNIT: FunctionDeclaration = {
  name: 'IN_UNIT',
  parameters: ['double', 'string'],
  returns: (args, site) => {
    const [value, target] = args as [Value, Value];
    if (!isStringLiteral(target) || target.value.trim() === '') {
      const reason = "IN_UNIT needs a unit as a string literal, such as `'arcsec'`";
      return site.fail('invalid-unit', reason, target);
    }
    const unit = target.value.trim();
    const factor = constant(factorTo(unit, target.span, value, site), DOUBLE, target.span);
    return { type: { ...withMeaningOf(value.type, DOUBLE), unit }, args: [value, factor] };
  },
  sql: ({ args: [value, factor] }, writer) => {
    const multiplier = constantNumber(factor!)!;
    const divisor = Math.round(1 / multiplier);
    // A double cannot hold 1/3600, so only division converts 3600 arcsec to exactly 1 degree.
    return divisor > 1 && Math.abs(divisor * multiplier - 1) < 2 * Number.EPSILON
      ? sql`(${writer.value(value!)} / ${double(divisor)})`
      : sql`(${writer.value(value!)} * ${double(multiplier)})`;
  },
  feature: { type: FEATURE_TYPES.unit, form: 'IN_UNIT' },
};

function factorTo(unit: string, unitSpan: Span, value: Value, site: Site): number {
  if (!value.type.unit) {
    const hint = 'It must come from a column that has one, and not add values in different units.';
    site.fail('invalid-unit', 'This value has no unit to convert', { span: value.span, hint });
  }
  const from = value.type.unit;
  return located(site, unitSpan, () => conversionFactor(from, unit));
}
