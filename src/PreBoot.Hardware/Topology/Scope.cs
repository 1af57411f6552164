namespace PreBoot.Hardware;

/// <summary>Which processors share one instance of a register or an update engine.</summary>
public enum Scope
{
    /// <summary>Each has its own.</summary>
    Thread,

    /// <summary>The threads of a core.</summary>
    Core,

    /// <summary>All in a package.</summary>
    Package,

    /// <summary>All in the machine.</summary>
    Platform,
}
