"""Multilevel splitting: a rare fixation as a product of chances that are not small.

A *score* says how close the mutators are to winning (:mod:`mutfix.engines.guide`). In one *stage*,
trials run until the mutators are lost or the score reaches a *level* (:mod:`.stages`). The states
that reach it are the starts of the next stage, which has a higher level, and so on until they fix.
P_fix is the product of the stages' shares. One such pass is a *climb* (:mod:`.climbing`).

It is splitting with a fixed number of successes (Amrein and Künsch 2011), with levels that adapt to
the shares that were seen. Chapter 17 shows it at work.
"""
