-- Records the newest claims of each user of an OIDC provider. A row outlives its user, so that the
-- tokens of a removed user cannot create that user again.
CREATE TABLE tapwell.oidc_claims (
  issuer text,
  subject text,
  -- The claim `iat`, in seconds since 1970 by the provider's clock.
  issued double precision NOT NULL,
  groups text[] NOT NULL,
  PRIMARY KEY (issuer, subject)
);
