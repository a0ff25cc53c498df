"""Control variates: three ways to fit the coefficients a_{j,k}, and the basis that they share."""
