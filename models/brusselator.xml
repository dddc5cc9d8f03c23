<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="brusselator" name="Brusselator" substanceUnits="item" extentUnits="item" timeUnits="second" volumeUnits="litre">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>An autocatalytic network whose rate equations oscillate when k2 exceeds k1 + 1. Its noise
          grows as k2 nears that line.</p>
        <p>From Vu and Hasegawa, "An algebraic method to calculate parameter regions for constrained
          steady-state distribution in stochastic reaction networks". The size of the compartment is
          the system size of the paper.</p>
      </body>
    </notes>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="200" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="X1" name="activator" compartment="cell" initialAmount="200" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="X2" name="substrate" compartment="cell" initialAmount="100" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k0" name="inflow" value="1" constant="true"/>
      <parameter id="k1" name="autocatalysis" value="5" constant="true"/>
      <parameter id="k2" name="conversion" value="2.6" constant="true"/>
      <parameter id="k3" name="outflow" value="1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="inflow" reversible="false">
        <listOfProducts>
          <speciesReference species="X1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> k0 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="autocatalysis" reversible="false">
        <listOfReactants>
          <speciesReference species="X1" stoichiometry="2" constant="true"/>
          <speciesReference species="X2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X1" stoichiometry="3" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> k1 </ci>
              <apply>
                <power/>
                <ci> X1 </ci>
                <cn type="integer"> 2 </cn>
              </apply>
              <ci> X2 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="conversion" reversible="false">
        <listOfReactants>
          <speciesReference species="X1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> k2 </ci>
              <ci> X1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="outflow" reversible="false">
        <listOfReactants>
          <speciesReference species="X1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> k3 </ci>
              <ci> X1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
