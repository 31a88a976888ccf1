<rates><rate>1.3</rate></rates>
