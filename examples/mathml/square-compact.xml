<apply><power/><apply><plus/><ci>a</ci><cn>3</cn></apply><cn>2</cn></apply>
