<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="article/title">
    <h1><xsl:value-of select="."/></h1>
  </xsl:template>

  <xsl:template match="section/para">
    <p><xsl:value-of select="."/></p>
  </xsl:template>

  <xsl:template match="section/caption">
    <figcaption><xsl:value-of select="."/></figcaption>
  </xsl:template>
</xsl:stylesheet>
