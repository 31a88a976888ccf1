<rates><rate>1.2</rate></rates>
