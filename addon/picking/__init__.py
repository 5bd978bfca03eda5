"""Click Parts: finding what a click would take, and showing it beforehand."""
