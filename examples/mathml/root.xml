<apply>
  <root/>
  <ci>a</ci>
</apply>
