<schema xmlns="http://purl.oclc.org/dsdl/schematron"><ns prefix="p" uri="u"/><let name="g" value="/"/>
<include href="a#i"/><pattern abstract="true" id="i"><rule context="$c"><assert test="p:a/$c" diagnostics="d"/></rule></pattern>
<pattern is-a="i"><param name="c" value="b&amp;"/></pattern>
<pattern><rule abstract="true" id="r"><report test="$g"><name path="a"/></report></rule><rule context="a"><extends rule="r"/></rule></pattern>
<diagnostics><diagnostic id="d"><value-of select="a"/></diagnostic></diagnostics></schema>
