<!DOCTYPE s [<!ENTITY e "a">]>
<x:transform xmlns:x="http://www.w3.org/1999/XSL/Transform" expand-text="yes" xpath-default-namespace="u">
<x:variable name="g" select="/a"/><x:key name="k" match="a" use="@b"/>
<x:template match="a|/b" name="t" mode="m #default" priority="1"><x:param name="p"/>
<x:for-each-group select="$g/&e;[. &lt; 1]" group-by="key('k', current())"><x:sort select="a"/>
<p q="{{{current-group()}}}">{$p}<![CDATA[{a}]]>&#123;</p><x:call-template name="t"/></x:for-each-group>
<x:apply-templates select="document('d')" mode="#current"/><!-- c --></x:template></x:transform>
