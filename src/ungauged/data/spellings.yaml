# Other names of the choices at a gauge. Letter case, spaces and punctuation do not count, nor does
# -ized for -ised. Each distribution's full title is known without being listed.
distribution:
  normal: [nor, norm, gaussian]
  exponential: [exp, expon]
  gumbel: [gum, ev1, evi]
  gev: [genextreme]
  glo: [gl, genlogistic]
  gpa: [gp, gpd, pareto, genpareto]
  ln3: [lognormal, lognormal 3, 3-parameter lognormal, gno, generalised normal]
  pe3: [p3, piii, pearson, pearson 3, pearson iii, pearson type 3]
  weibull: [wei, weibull 3]
  lp3: [lpiii, lpe3, log-pearson, log-pearson 3, log-pearson iii, log-pearson type 3]
  best: [auto]
way to fit:
  lmoments: [lmom, lmoment, lm, pwm]
  bayes: [bayesian, mcmc]
  bulletin17: [bulletin 17b, b17, b17b, 17b]
  bulletin17c: [b17c, 17c, ema, expected moments]
criterion:
  anderson-darling: [ad, a2]
  cramer-von-mises: [cvm, w2]
pooling method:
  mean: []
  weighted-mean: [weighted]
  median: []
  station-year: [station-years]
  regional-lmoments: [regional, lmoments]
