"""What estimators of several families share: the fitting engine, intervals and checks."""
