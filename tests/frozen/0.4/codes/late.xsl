<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="/"><div><h1/><xsl:attribute name="class">main</xsl:attribute></div></xsl:template>
</xsl:stylesheet>
